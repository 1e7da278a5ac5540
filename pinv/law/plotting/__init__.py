"""Pictures. A figure's `axes` are its panels; a second scale is a child of its panel.

The package is imported on first use, since matplotlib is slow to load.
"""
