"""The control lab: insulin controllers for research on virtual patients. Nothing here may reach a real person."""
