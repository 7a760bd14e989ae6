"""What the files of a source hold, and which population or table was asked for."""
