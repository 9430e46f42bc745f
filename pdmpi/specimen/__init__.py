"""The specimen: its shape, cracks, zones and surfaces, and a rank's share of them."""
