"""The recordings of NIRx's NIRStar and Aurora."""
