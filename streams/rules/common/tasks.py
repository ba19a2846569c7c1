"""What someone must tell a retailer, where the formats have no message for it. Each is published as a case."""

from __future__ import annotations

from schemas.office import TASK, TaskClosed
from streams.rules.common.publishing import publish_end
from streams.rules.core.context import Context, NotProcessed, own_thread
from streams.rules.core.events import handles
from streams.rules.core.state import Task


def open_task(ctx: Context, retailer: str, english: str, spanish: str) -> None:
    ctx.point.tasks.append(Task(**own_thread(ctx, TASK, retailer), english=english, spanish=spanish))


@handles(TaskClosed)
def on_closed(ctx: Context, event: TaskClosed) -> None:
    for task in ctx.point.tasks:
        if (task.retailer, task.code) == (event.retailer, event.request_code):
            ctx.point.tasks.remove(task)
            publish_end(ctx, task, "closed")
            return
    raise NotProcessed("no_such_case", f"the point has no open task {event.request_code} about {event.retailer}")
