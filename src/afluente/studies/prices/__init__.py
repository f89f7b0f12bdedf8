"""Forward price curves with neural networks (Torres 2024, chapter 4)."""
