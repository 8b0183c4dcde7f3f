"""Superimposed distance search: shape and PIS's fragments rule graphs out, and branch and bound settles the rest."""
