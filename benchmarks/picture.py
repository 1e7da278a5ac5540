"""The ratios as a picture."""

from .timing import Row


def save_picture(rows: list[Row], path: str) -> None:
    """A bar for each timed row that has a target, and a mark on that target."""
    from matplotlib import pyplot

    shown = [
        row for row in rows[::-1] if row.target and row.unit == "s" and "prove" not in row.what
    ]
    names = [row.what.replace("`", "") for row in shown]
    figure, panel = pyplot.subplots(figsize=(10, 0.22 * len(shown) + 0.8), layout="constrained")
    panel.barh(names, [row.ratio - 1 for row in shown], left=1, color="#7aa6d1")
    panel.plot([row.target for row in shown], names, "|", color="black", label="target")
    panel.set(xscale="log", xlabel="the peer's time / pinv's", ymargin=0.01)
    panel.tick_params(labelsize=8)
    panel.legend(frameon=False)
    figure.savefig(path, dpi=90)
