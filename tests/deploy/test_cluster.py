"""The manifests on a real control plane, with its admission rules and its RBAC."""

import json
import re
from collections import Counter

import httpx
import pytest
import yaml
from control_plane import control_plane
from locations import ROOT
from node import node, role_of
from processes import command, eventually, programs
from published import shown

pytestmark = pytest.mark.xdist_group("s3")
PASSWORD = "admin:made-up-password"
SERVERS = dict.fromkeys(("postgres", "prefect-server", "prefect-worker", "dask-scheduler"), 1)


@pytest.fixture
def cluster(tmp_path):
    with control_plane(tmp_path / "cluster") as running:
        yield running


def apply(cluster, overlay, workers):
    """Apply an overlay as the docs say, and wait until each of its pods is admitted."""
    assert not cluster.kubectl("apply", "-k", ROOT / "k8s" / "overlays" / overlay).stderr
    roles = SERVERS | {"dask-worker": workers}
    eventually(lambda: Counter(map(role_of, cluster.get("pods"))) == roles, pause=1)


@pytest.mark.parametrize(("overlay", "workers"), [("small", 2), ("paper", 25)])
def test_pods_are_admitted_and_the_worker_has_few_rights(cluster, overlay, workers):
    def may(verb, resource, *more):
        account = "--as=system:serviceaccount:mellinflow:prefect-worker"
        answer = cluster.kubectl("auth", "can-i", verb, resource, account, *more, check=False)
        return {"yes": True, "no": False}[answer.stdout.strip()]

    apply(cluster, overlay, workers)
    assert may("create", "jobs") and may("watch", "pods")
    assert not may("get", "secrets") and not may("create", "pods")
    assert not may("create", "jobs", "--namespace=default")
    refused = cluster.kubectl("run", "unrestricted", "--image=mellinflow", check=False)
    assert "violates PodSecurity" in refused.stderr


@pytest.mark.slow
def test_a_submitted_run_outlives_its_pod_and_its_node(cli, cluster, one_loop, s3, tmp_path):
    def ask(method, path, **body):
        login = tuple(PASSWORD.split(":"))
        answer = httpx.request(method, f"{api}/{path}", json=body, auth=login, trust_env=False)
        return answer.raise_for_status().json()

    def state():
        return ask("GET", f"flow_runs/{run}")["state"]

    def pod_at_work(count):
        eventually(lambda: len(pods.having("flow")) == count and state()["type"] == "RUNNING")
        eventually(lambda: "Running" in command("status", url, env=s3.env).stdout)
        return pods.having("flow")[-1]

    def retry():
        scheduled = {"type": "SCHEDULED", "name": "AwaitingRetry"}
        ask("POST", f"flow_runs/{run}/set_state", state=scheduled)

    programs("initdb", "postgres", "pg_isready")
    apply(cluster, "small", 2)
    keys, passwords = yaml.safe_load_all((ROOT / "k8s" / "secrets.example.yaml").read_text())
    keys["stringData"] |= s3.env
    passwords["stringData"] |= {"auth-string": PASSWORD, "postgres-password": "madeup"}
    cluster.kubectl("apply", "-f", "-", text=yaml.safe_dump_all([keys, passwords]))
    with node(cluster, tmp_path) as pods:
        for role in *SERVERS, "dask-worker":
            eventually(lambda role=role: any(pod.is_healthy() for pod in pods.having(role)), 400)
        api, url = pods.resolved("http://prefect:4200/api"), "s3://runs/on-kubernetes.zarr"
        client = {"PREFECT_API_URL": api, "PREFECT_API_AUTH_STRING": PASSWORD, "no_proxy": "*"}
        scheduler = pods.resolved("tcp://dask-scheduler:8786")
        done = command("submit", "one-loop", "--store", url, "--scheduler", scheduler, env=client)
        assert done.returncode == 0, done.stderr
        run = done.stdout.split("/flow-run/")[1].split()[0]

        pod_at_work(1).kill()
        eventually(lambda: state()["type"] == "CRASHED")
        assert "No active or succeeded pods" in state()["message"]
        retry()

        pod_at_work(2).process.terminate()  # An eviction, which needs no retry.

        lost = pod_at_work(3)
        lost.reports = False
        lost.kill()
        eventually(lambda: state()["type"] == "CRASHED", 420, pause=5)
        assert "no heartbeat" in state()["message"]
        retry()

        eventually(lambda: state()["type"] == "COMPLETED", 300, pause=2)
        stages = ask("POST", "flow_runs/filter", flow_runs={"parent_flow_run_id": {"any_": [run]}})
        assert {stage["state"]["type"] for stage in stages} <= {"COMPLETED", "CRASHED"}
    assert "made-up" not in json.dumps(cluster.get("jobs"))
    logs = "".join(path.read_text() for path in tmp_path.glob("*.log"))
    assert "successfully rescheduled" in logs
    assert not re.search("made-up-password|made-up-secret|madeup|Forbidden", logs)
    document = json.loads(command("show", url, "--format", "json", env=s3.env).stdout)
    assert document["results"] == shown(cli, one_loop)["results"]
