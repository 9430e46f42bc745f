"""What serves only the files of earlier releases."""
