"""Tremblais, Augereau and Léard: the morphological shock filter, against Rudin's."""

import numpy as np
from laboratory import outline, panels, print_table, save, scene, show, white_noise
from scipy import ndimage

import napari_edges as ne

METHODS = ("rudin", "morphological")
STEP = 0.5
SHARP = scene()
BLURRED = ndimage.gaussian_filter(SHARP, 2, mode="nearest")
NOISE = white_noise(SHARP.shape, np.sqrt(0.01))
NOISY = {"Gaussian": BLURRED + NOISE, "speckle": BLURRED * (1 + NOISE)}


def evolved(image, method, time, **options):
    return ne.shock(image, method, iterations=round(time / STEP), step=STEP, **options)


def edge_gradient(image):
    """As a fraction of the sharp original's."""
    found, best = (
        ne.metrics.mean_edge_gradient(each, outline(SHARP), kernel=ne.Lagrange(1))
        for each in (image, SHARP)
    )
    return found / best


def contrast(image):
    """Between the small square and the frame around it, as a fraction of the sharp original's."""
    found, best = (
        ne.metrics.region_contrast(each, SHARP == 0.9, SHARP == 0.5, data_range=1)
        for each in (image, SHARP)
    )
    return found / best


def history(measure, method, times):
    return np.array([measure(evolved(BLURRED, method, time)) for time in times])


def signal_to_noise(image):
    return ne.metrics.signal_to_noise(image, SHARP)


def denoised(image):
    """By the coupling with diffusion that the paper's conclusion proposes."""
    return evolved(image, "alvarez-mazorra", 5, sigma=1.5)


def main():
    times = (0, 2.5, 5, 20, 500)
    measures = {"Edge gradient": edge_gradient, "Contrast": contrast}
    print_table(
        "As fractions of the sharp original's",
        ["Measure", "Method", *(f"t = {time}" for time in times)],
        [
            (name, method, *history(measure, method, times))
            for name, measure in measures.items()
            for method in METHODS
        ],
    )
    rows = []
    for name, noisy in NOISY.items():
        images = BLURRED, noisy, *(evolved(noisy, method, 5) for method in METHODS), denoised(noisy)
        rows.append((name, *map(signal_to_noise, images)))
    header = ["Noise", "Blurred", "Noisy", *METHODS, "alvarez-mazorra"]
    print_table("Signal-to-noise ratio at t = 5, in dB", header, rows)
    print_table(
        "Rudin's filter stopped early, and both with edges located at σ = 1.5",
        ["Method", "t", "σ", "Edge gradient without noise", *(f"{name} (dB)" for name in NOISY)],
        [
            (
                method,
                time,
                sigma,
                edge_gradient(evolved(BLURRED, method, time, sigma=sigma)),
                *(signal_to_noise(evolved(n, method, time, sigma=sigma)) for n in NOISY.values()),
            )
            for method, time, sigma in (("rudin", 1.5, 0), *((each, 5, 1.5) for each in METHODS))
        ],
    )
    late = {method: evolved(BLURRED, method, 500) for method in METHODS}
    print_table(
        "At t = 500",
        ["Method", "Lowest", "Highest", "Largest change in one more step"],
        [
            (method, end.min(), end.max(), np.abs(evolved(BLURRED, method, 500.5) - end).max())
            for method, end in late.items()
        ],
    )

    figure, axes = panels(3, 4, height=7.6)
    gray, noisy = {"vmin": 0, "vmax": 1}, NOISY["Gaussian"]
    show(axes[0, 0], BLURRED, "Blurred, σ = 2", **gray)
    show(axes[0, 1], noisy, "With Gaussian noise", **gray)
    times = np.arange(0, 20.5, STEP)
    for panel, (name, measure) in zip(axes[0, 2:], measures.items(), strict=True):
        for method in METHODS:
            panel.plot(times, history(measure, method, times), label=method)
        panel.axhline(1, color="gray", linestyle=":", label="sharp original")
        panel.set_xlabel("t")
        panel.set_title(name, fontsize=10)
    axes[0, 3].legend(fontsize=9)
    for row, method in zip(axes[1:], METHODS, strict=True):
        show(row[0], evolved(BLURRED, method, 5), f"{method}, t = 5", **gray)
        show(row[1], evolved(noisy, method, 5), f"{method}, noisy, t = 5", **gray)
        show(row[2], late[method], f"{method}, t = 500", **gray)
        for time, color in ((0, "silver"), (5, "tab:red"), (500, "black")):
            profile = evolved(BLURRED, method, time)[52, 12:30]
            row[3].plot(range(12, 30), profile, ".-", color=color, label=f"t = {time}")
        row[3].legend(fontsize=9)
        row[3].set_xlabel("column")
        row[3].set_title(f"{method}: the disk's rim", fontsize=10)
    save(figure, "paper-shock-filters.png")


if __name__ == "__main__":
    main()
