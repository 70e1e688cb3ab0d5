"""The EiBotBoard of an AxiDraw or NextDraw."""
