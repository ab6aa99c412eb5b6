"""The job that turns a change in the diary into a forecast and an alert."""
