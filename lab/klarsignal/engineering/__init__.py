"""Work on a plant, with no run: checking it, designing a boundary, importing railML, and the route table."""
