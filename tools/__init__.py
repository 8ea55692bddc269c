"""What builds the book: Sphinx extensions and small commands. Not part of the package."""
