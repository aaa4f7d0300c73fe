"""Nothing but the user moves the picture."""

import pytest


def place(user):
    pane = user.window.viewer.panes[0]
    return [pane.mapTo(user.window, user.at(*pixel)) for pixel in ((0, 0), (63, 47))]


@pytest.mark.parametrize(("arrangement", "notches"), [("single", 0), ("side", 0), ("wipe", 2)])
def test_runs_accept_and_messages_leave_the_picture_where_it_is(photo, arrangement, notches):
    photo.choose(photo.window.viewer.arrangement, arrangement)
    photo.settle()
    if notches:
        photo.wheel(20, 20, notches)
    before, seen = place(photo), []
    for step in (
        lambda: photo.drag((10, 20), (20, 20)),
        photo.run,
        lambda: photo.window.session.noted.emit("A message."),
        lambda: photo.press("4"),
        photo.run,
        lambda: photo.command("accept"),
        lambda: photo.command("undo"),
    ):
        step()
        photo.settle()
        seen.append(place(photo))
    assert seen == [before] * len(seen)


def test_a_fitted_picture_still_follows_the_window(photo):
    photo.drag((10, 20), (20, 20))
    zoom = photo.window.viewer.camera.zoom
    photo.window.resize(1000, 620)
    photo.settle()
    assert photo.window.viewer.camera.zoom < 0.9 * zoom


def test_the_table_of_runs_stays_folded_until_it_is_asked_for(photo):
    photo.drag((10, 20), (20, 20))
    for _ in range(2):
        photo.run()
    assert not photo.window.runs.isVisible()
    photo.click(photo.window.viewer.show_runs)
    assert photo.window.runs.isVisible()
