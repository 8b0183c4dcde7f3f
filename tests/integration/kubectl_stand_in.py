"""Takes the place of kubectl for the upgrade script. It keeps a record of the calls, and is no model of Kubernetes.

In the file `state.json`: `pods` has each set's lines of pods; `seen` has what each coordinator will report, of which
the last value stays; `after_roll` replaces `seen` when a set has rolled; and the call numbered `failing` fails.
"""

import json
import sys

with open("state.json") as file:
    state = json.load(file)
call, answer = sys.argv[1:], ""
state["calls"].append(call)
words = call[call.index("--namespace") + 2 :]
if words[0] == "get":
    name = words[3].rpartition("=")[2]
    if words[1] == "pods":
        answer = "\n".join(state["pods"][name])
    elif name in state["pods"]:
        answer = f"statefulset.apps/graphkin-shard-{name}" if words[-1] == "name" else "2"
elif words[0] == "exec":
    seen = state["seen"][words[1]]
    answer = seen.pop(0) if len(seen) > 1 else seen[0]
    state["steps"].append(f"{words[1]} sees {answer}")
elif words[0] == "apply":
    state["steps"].append(f"apply {words[-1]}")
elif words[0] == "patch":
    state["steps"].append(f"release {words[1][-1]}")
elif words[2] == "deployment":
    state["steps"].append("await coordinators")
else:
    name = words[2][-1]
    state["steps"].append(f"await {name}")
    state["pods"][name], state["seen"] = [f"{name}-0 True", f"{name}-1 True"], state["after_roll"]
with open("state.json", "w") as file:
    json.dump(state, file)
print(answer)
sys.exit(len(state["calls"]) - 1 == state["failing"])
