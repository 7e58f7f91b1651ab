"""What builds the site from the manual and the code."""
