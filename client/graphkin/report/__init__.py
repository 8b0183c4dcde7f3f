"""Answers as pictures: HTML with inline SVG, for a file or a notebook."""
