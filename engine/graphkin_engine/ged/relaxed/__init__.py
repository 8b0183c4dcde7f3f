"""The verifier for far graphs: branch and bound on the linear relaxation of the FORI model of edit distance, which is
D'Ascenzo, Meffert, Mutzel and Rossi's."""
