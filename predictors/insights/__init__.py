"""What a history says about a person, looking back. Pure functions; none recommends anything."""
