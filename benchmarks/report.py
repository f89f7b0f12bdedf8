"""The one line that each benchmark prints for each comparison."""


def report(benchmark: str, peer: str, ours_s: float, peer_s: float) -> None:
    """CSV: benchmark, peer, ours_s, peer_s, ratio."""
    print(f"{benchmark},{peer},{ours_s:.3g},{peer_s:.3g},{peer_s / ours_s:.1f}", flush=True)
