"""Django's admin, for accounts and for faults. It shows no diary, and writes only through the services."""
