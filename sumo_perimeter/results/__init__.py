"""What a run stores, with its one writer and its one reader."""
