"""Sales histories from files and tables. Nothing here knows about plans."""
