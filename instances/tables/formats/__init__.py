"""The cells of files that are not plain text. Each library is imported when its format is met."""
