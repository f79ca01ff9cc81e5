"""Users' files, as they are really saved, turned into clean input."""
