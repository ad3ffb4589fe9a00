"""The commands in the Dockerfile and the Kubernetes manifest, run as local processes."""

import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support import COMMAND, PATIENCE, clean_environment, run

ROOT = Path(__file__).parents[2]
MANIFEST = {item["kind"]: item for item in yaml.safe_load_all((ROOT / "kubernetes.yaml").read_text())}
SECRET = {"name": "tickgate", "key": "token"}


def test_the_health_check_passes_by_a_proxy_and_fails_with_no_gateway(server):
    (line,) = re.findall(r"^ +CMD (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    assert "test:" not in (ROOT / "docker-compose.yml").read_text()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        closed = deaf.getsockname()[1]
        for port, code in [(server.http_port, 0), (closed, 1)]:
            variables = {"TICKGATE_HTTP_PORT": str(port), "http_proxy": f"http://127.0.0.1:{closed}"}
            check = subprocess.run(
                [sys.executable, *json.loads(line)[1:]], env=variables, capture_output=True
            )
            assert check.returncode == code


def container(kind):
    (only,) = MANIFEST[kind]["spec"]["template"]["spec"]["containers"]
    return only


def environment(kind, index):
    """What the kubelet would give this pod, from the two kinds of source that the manifest uses."""
    sources = [
        ({"secretKeyRef": SECRET}, "s3cret"),
        (
            {"fieldRef": {"fieldPath": "metadata.annotations['batch.kubernetes.io/job-completion-index']"}},
            str(index),
        ),
    ]
    return {
        variable["name"]: next(value for source, value in sources if source == variable["valueFrom"])
        for variable in container(kind)["env"]
    }


def start_gateway(serve, folder, index):
    """Each mount becomes a folder."""
    command, *arguments = container("StatefulSet")["args"]
    for mount in container("StatefulSet")["volumeMounts"]:
        (folder / mount["name"]).mkdir(parents=True)
        arguments = [
            re.sub(f"^{mount['mountPath']}", str(folder / mount["name"]), word) for word in arguments
        ]
    for name, text in MANIFEST["ConfigMap"]["data"].items():
        (folder / "config" / name).write_text(text)
    assert command == "serve"
    return serve(None, *arguments, environment=environment("StatefulSet", index))


def start_generator(index, addresses):
    variables = environment("Job", index)
    arguments = [
        re.sub(r"\$\((\w+)\)", lambda name: variables[name[1]], word) for word in container("Job")["args"]
    ]
    arguments = [re.sub(r"(?<=http://).*", lambda name: addresses[name[0]], word) for word in arguments]
    arguments.remove("--rate=10000")  # A busy machine could not hold it.
    shortened = ["--requests=200", "--resting=50"]
    return subprocess.Popen(
        [*COMMAND, *arguments, *shortened],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,  # A pod's log has both.
        text=True,
        env=clean_environment(**variables),
    )


def test_each_generator_loads_its_own_gateway_and_their_logs_merge(serve, tmp_path):
    stateful_set, job, service = MANIFEST["StatefulSet"], MANIFEST["Job"]["spec"], MANIFEST["Service"]
    count = stateful_set["spec"]["replicas"]
    assert job["completions"] == job["parallelism"] == count
    assert service["spec"]["selector"] == stateful_set["spec"]["template"]["metadata"]["labels"]
    assert service["metadata"]["name"] == stateful_set["spec"]["serviceName"]
    ports = {port["name"]: port["containerPort"] for port in container("StatefulSet")["ports"]}
    pod = f"{stateful_set['metadata']['name']}-{{}}.{service['metadata']['name']}:{ports['http']}"

    gateways = [start_gateway(serve, tmp_path / str(index), index) for index in range(count)]
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        assert gateways[0].http.get(container("StatefulSet")[probe]["httpGet"]["path"]).status_code == 200
    assert gateways[0].http.get("/sessions").status_code == 401
    addresses = {pod.format(index): f"127.0.0.1:{each.http_port}" for index, each in enumerate(gateways)}
    generators = [start_generator(index, addresses) for index in range(count)]
    (tmp_path / "pods.log").write_text(
        "".join(each.communicate(timeout=4 * PATIENCE)[0] for each in generators)
    )

    done = run("load", "--merge", tmp_path / "pods.log", "--json", "-")
    assert done.returncode == 0, done.stderr
    merged = json.loads(done.stdout)
    assert merged["setup"]["acceptor"].split(", ") == [f"127.0.0.1:{each.fix_port}" for each in gateways]
    assert merged["summary"]["counts"]["answered"] + merged["summary"]["unsent"] == 200 * count
    assert all(
        (tmp_path / str(index) / "data" / "state" / "journal").stat().st_size for index in range(count)
    )
