"""The generative CCG models of Hockenmaier and Steedman (2002)."""
