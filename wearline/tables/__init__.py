"""The report tables: each schema is declared once, for the writer and for the manual."""
