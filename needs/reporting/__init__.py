"""What each page says, and the files it goes into."""
