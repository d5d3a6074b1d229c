"""QCD anomalous dimensions and splitting functions from Feynman diagrams."""
