"""What the ablations start from: rays, extensions, stations and data."""
