"""What an operator needs: the admin, metrics, safe logs, backups and retention."""
