"""Kubernetes without nodes: the real etcd, API server and controllers, on loopback."""

import json
import subprocess
from contextlib import ExitStack, contextmanager

from kube import write_kubeconfig
from processes import eventually, free_port, programs, started


class Cluster:
    def __init__(self, folder, port):
        self.folder, self.port = folder, port
        self.admin = self.kubeconfig("admin", "made-up-token")

    def kubeconfig(self, name, token):
        server = {
            "server": f"https://127.0.0.1:{self.port}",
            "certificate-authority": str(self.folder / "apiserver.crt"),
        }
        return write_kubeconfig(self.folder / f"{name}.kubeconfig", server, token)

    def kubectl(self, *words, text=None, check=True):
        line = ["kubectl", "--kubeconfig", self.admin, "--cache-dir", self.folder, *words]
        finished = subprocess.run(line, input=text, capture_output=True, text=True)
        assert not (check and finished.returncode), finished.stderr
        return finished

    def get(self, kind):
        return json.loads(self.kubectl("get", kind, "-o", "json").stdout)["items"]


@contextmanager
def control_plane(folder):
    etcd, api, controllers, *_ = programs(
        "etcd", "kube-apiserver", "kube-controller-manager", "kubectl", "openssl"
    )
    folder.mkdir()
    cluster, key = Cluster(folder, free_port()), folder / "accounts.key"
    subprocess.run(["openssl", "genrsa", "-out", key], check=True, capture_output=True)
    (folder / "tokens.csv").write_text("made-up-token,admin,admin,system:masters\n")
    clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))

    def start(program, **flags):
        words = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
        stack.enter_context(started(program, *words))

    with ExitStack() as stack:
        start(
            etcd,
            data_dir=folder / "etcd",
            listen_client_urls=clients,
            advertise_client_urls=clients,
            listen_peer_urls=peers,
        )
        start(
            api,
            etcd_servers=clients,
            bind_address="127.0.0.1",
            advertise_address="127.0.0.1",
            endpoint_reconciler_type="none",
            secure_port=cluster.port,
            cert_dir=folder,
            token_auth_file=folder / "tokens.csv",
            authorization_mode="RBAC",
            service_account_issuer=f"https://127.0.0.1:{cluster.port}",
            service_account_key_file=key,
            service_account_signing_key_file=key,
            service_cluster_ip_range="10.0.0.0/24",
        )
        eventually(lambda: cluster.kubectl("get", "--raw=/readyz", check=False).stdout == "ok")
        start(controllers, kubeconfig=cluster.admin, secure_port=0, leader_elect="false")
        yield cluster
