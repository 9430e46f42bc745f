"""Case files and tables of numbers, as people save them."""
