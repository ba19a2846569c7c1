from tests.connectors.inputs import OLD, cups


def test_the_lists_follow_a_retraction_and_show_its_task_until_it_is_closed(history):
    history.points(1)
    history.request("B1", 1, motive="01")
    history.event("work_done", 1, action="disconnect")
    assert (history.view().work().items, history.view().figures("process")[0].activated) == ([], 1)
    history.wait(minutes=5)
    history.event("report_retracted", 1, text="Era otro portal.")
    view = history.view()
    work = {item.kind: item for item in view.work().items}
    assert (set(work), view.figures("process")[0].activated) == ({"order", "task"}, 0)
    assert work["order"].deadline and view.point(cups(1)).contract and "B1 05" in work["task"].case.task
    history.event("task_closed", 1, retailer=OLD, request_code=work["task"].case.request_code)
    assert [item.kind for item in history.view().work().items] == ["order"]
