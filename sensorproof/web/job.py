"""One search or run. It reads a line of JSON, and prints its progress and result as more."""

import json
import os
import sys
import threading
from typing import Any

import psutil

import sensorproof as sp
from sensorproof.web.processes import end_descendants


def _say(**message: Any) -> None:
    print(json.dumps(message), flush=True)


class _Printed(sp.Progress):
    def begin(self, activity: str, total: int | None = None) -> None:
        _say(activity=activity, total=total)

    def advance(self, steps: int) -> None:
        _say(steps=int(steps))


def _work(request: dict[str, Any]) -> Any:
    progress = _Printed()
    progress.begin("Reading the study")
    study = sp.load_study(request.pop("study"))
    if "out" in request:
        return sp.run_study(study, request["out"], progress=progress).title
    progress.begin("Searching")
    design, sensors = sp.find_cheapest(study, **request)
    return {"sensors": sensors, "notes": design.notes}


def _end_with_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    end_descendants(psutil.Process())


def main() -> None:
    request = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_server, daemon=True).start()
    try:
        _say(result=_work(request))
    except (sp.SensorproofError, OSError) as error:
        _say(error=str(error))


if __name__ == "__main__":
    main()
