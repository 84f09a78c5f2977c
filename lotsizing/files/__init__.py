"""Problem files and users' tables in, results out."""
