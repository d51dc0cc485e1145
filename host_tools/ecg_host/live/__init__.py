"""Live labelling: the loop, and the terminal and the page that show it."""
