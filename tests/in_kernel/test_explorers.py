"""The lessons' sliders work."""

import numpy as np


def ends(slider):
    values = np.array([slider.min, slider.max])
    return (slider.base**values if hasattr(slider, "base") else values).tolist()


def test_the_lessons_have_explorers_and_the_paper_has_none(notebook):
    assert bool(notebook.explorers) != notebook.name.startswith("paper/")


def test_every_slider_changes_the_picture_at_both_ends(notebook):
    for explorer in notebook.explorers:
        for name, slider in explorer.sliders.items():
            start, pictures = slider.value, {slider.value: explorer.image.value}
            for end in ends(slider):
                slider.value = end
                pictures[float(f"{slider.value:.12g}")] = explorer.image.value
            slider.value = start
            assert len(set(pictures.values())) == len(pictures) > 1, name


def test_random_settings_give_new_pictures(notebook):
    random = np.random.default_rng(0)
    for explorer in notebook.explorers:
        pictures = {}
        for _ in range(4):
            for slider in explorer.sliders.values():
                position = random.uniform(slider.min, slider.max)
                if isinstance(slider.value, int):
                    position = round(position)
                slider.value = slider.base**position if hasattr(slider, "base") else position
            pictures[repr(explorer)] = explorer.image.value
        assert len(set(pictures.values())) == len(pictures) > 1
