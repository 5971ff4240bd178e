// deploy/kubernetes.yaml in a real cluster. The control plane runs on this machine's loopback address, and the
// virtual machine is the only node.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { cpSync, openSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { run } from "../../lib/demo.js";
import { findProgram, freePort, PROJECT, writeFiles } from "../../lib/process.js";

const MANIFEST = join(PROJECT, "deploy/kubernetes.yaml");
/** Where the virtual machine finds the API server. */
const API_IN_MACHINE = "10.0.2.100:6443";
const NODE_PORT = 30080;

/** Returns QEMU's arguments for a network that leads to the API server, and nowhere else. */
export function networkTo(apiPort) {
  const forward = `guestfwd=tcp:${API_IN_MACHINE}-cmd:socat STDIO TCP:127.0.0.1:${apiPort}`;
  return ["-nic", `user,model=virtio,restrict=on,${forward}`];
}

export function addNodePrograms(payload) {
  for (const name of ["kubelet", "kube-proxy"]) cpSync(findProgram(name), join(payload, name));
}

function kubeconfig(server, token) {
  return JSON.stringify({
    clusters: [{ name: "check", cluster: { server: `https://${server}`, "insecure-skip-tls-verify": true } }],
    users: [{ name: "check", user: { token } }],
    contexts: [{ name: "check", context: { cluster: "check", user: "check" } }],
    "current-context": "check",
  });
}

/** Starts etcd, the API server, the controllers and the scheduler. They end when this process does. */
export async function startControlPlane(folder, apiPort) {
  const token = randomUUID();
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  writeFiles(folder, {
    "tokens.csv": `${token},admin,admin,system:masters\n`,
    "accounts.key": privateKey.export({ type: "sec1", format: "pem" }),
    kubeconfig: kubeconfig(`127.0.0.1:${apiPort}`, token),
  });
  const start = (program, flags) => {
    const log = openSync(join(folder, `${program}.log`), "w");
    const child = spawn(program, flags.split(/\s+/), { cwd: folder, stdio: ["ignore", log, log] });
    process.on("exit", () => child.kill("SIGKILL"));
  };
  const [store, peers] = [await freePort(), await freePort()].map((port) => `http://127.0.0.1:${port}`);
  start(
    "etcd",
    `--listen-client-urls=${store} --advertise-client-urls=${store} --listen-peer-urls=${peers} --unsafe-no-fsync`,
  );
  start(
    "kube-apiserver",
    `--etcd-servers=${store} --bind-address=127.0.0.1 --secure-port=${apiPort} --cert-dir=. --token-auth-file=tokens.csv
    --advertise-address=127.0.0.1 --endpoint-reconciler-type=none --service-cluster-ip-range=10.96.0.0/24 --anonymous-auth=false
    --service-account-issuer=check --service-account-key-file=accounts.key --service-account-signing-key-file=accounts.key`,
  );
  const command = [
    "kubectl",
    "--kubeconfig",
    join(folder, "kubeconfig"),
    "--cache-dir",
    join(folder, "cache"),
  ];
  const attempt = (args, input) =>
    spawnSync(command[0], [...command.slice(1), ...args], { input, encoding: "utf8" });
  for (let tries = 0; attempt(["get", "--raw", "/readyz"]).status !== 0; tries++) {
    assert.ok(tries < 200, "The API server did not start.");
    await delay(3000);
  }
  const client = "--kubeconfig=kubeconfig --leader-elect=false --secure-port=0";
  start("kube-controller-manager", `${client} --node-monitor-grace-period=1h`);
  start("kube-scheduler", client);
  return { token, attempt, kubectl: (...args) => run([...command, ...args]) };
}

export function checkAdmission({ kubectl, attempt }) {
  const levels = ["enforce", "warn"].map((mode) => `pod-security.kubernetes.io/${mode}=restricted`);
  kubectl("label", "namespace", "default", ...levels);
  kubectl("wait", "--for=create", "--timeout=10m", "serviceaccount/default");
  assert.match(attempt(["run", "lax", "--image=vhostd", "--dry-run=server"]).stderr, /violates PodSecurity/);
  kubectl("apply", "--validate=strict", "--warnings-as-errors", "-f", MANIFEST);
  kubectl("wait", "--for=jsonpath={.status.replicas}=3", "--timeout=10m", "deployment/vhostd");
  console.log(
    "ok  Kubernetes: the API server accepts the manifest and its three pods at the restricted level",
  );
}

const NODE_FILES = {
  "/etc/containerd/config.toml": `version = 2
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "docker.io/library/pause:1"
cni = { bin_dir = "/usr/lib/cni" }`,
  "/etc/cni/net.d/pods.conflist": JSON.stringify({
    cniVersion: "1.0.0",
    name: "pods",
    plugins: [
      {
        type: "bridge",
        isGateway: true,
        ipam: { type: "host-local", subnet: "10.244.0.0/24", routes: [{ dst: "0.0.0.0/0" }] },
      },
    ],
  }),
  "/etc/kubelet.json": JSON.stringify({
    apiVersion: "kubelet.config.k8s.io/v1beta1",
    kind: "KubeletConfiguration",
    runtimeRequestTimeout: "15m",
  }),
};

export async function joinNode({ sh }, { token, kubectl }) {
  const files = { ...NODE_FILES, "/etc/kubeconfig": kubeconfig(API_IN_MACHINE, token) };
  for (const [path, text] of Object.entries(files))
    await sh(`install -D /dev/stdin ${path} <<'END'\n${text}\nEND`);
  const image = kubectl("get", "deployment/vhostd", "-o", "jsonpath={..image}");
  await sh(`link=$(basename /sys/class/net/en*); ip link set $link up; ip address replace 10.0.2.15/24 dev $link
    modprobe br_netfilter; mkdir -p /srv/store; chown 1000 /srv/store
    systemctl restart containerd
    for archive in image pause; do ctr -n k8s.io images import /payload/$archive.tar; done
    ctr -n k8s.io images tag --force docker.io/library/vhostd:latest docker.io/library/${image}
    systemd-run -u kubelet /payload/kubelet --kubeconfig /etc/kubeconfig --config /etc/kubelet.json --node-ip 10.0.2.15
    systemd-run -u kube-proxy /payload/kube-proxy --kubeconfig /etc/kubeconfig --cluster-cidr 10.244.0.0/24`);
}

/** The emulated node is at least ten times as slow as a real one, so the manifest's time limits are stretched. */
const SLOWER = {
  terminationGracePeriodSeconds: 200,
  containers: [
    {
      name: "vhostd",
      readinessProbe: { timeoutSeconds: 30 },
      livenessProbe: { timeoutSeconds: 30, initialDelaySeconds: 600 },
      lifecycle: { preStop: { exec: { command: ["sleep", "50"] } } },
    },
  ],
};

const VOLUME = {
  apiVersion: "v1",
  kind: "PersistentVolume",
  metadata: { name: "store" },
  spec: { capacity: { storage: "1Gi" }, accessModes: ["ReadWriteOnce"], hostPath: { path: "/srv/store" } },
};

export async function checkRollout({ sh }, { kubectl, attempt }) {
  const patch = (kind, spec) => kubectl("patch", kind, "vhostd", "-p", JSON.stringify({ spec }));
  const rolledOut = () => kubectl("rollout", "status", "--timeout=40m", "deployment/vhostd");
  const pods = () => kubectl("get", "pods", "-o", "name").split("\n");
  // The pods that were admitted wait for a volume. They make way for those with the longer limits.
  patch("deployment", { replicas: 0, progressDeadlineSeconds: 2400, template: { spec: SLOWER } });
  kubectl("wait", "--for=delete", "--timeout=10m", "pods", "--all");
  assert.equal(attempt(["apply", "-f", "-"], JSON.stringify(VOLUME)).status, 0);
  patch("service", { type: "NodePort", ports: [{ port: 80, nodePort: NODE_PORT }] });
  patch("deployment", { replicas: 3 });
  rolledOut();
  const url = `http://127.0.0.1:${NODE_PORT}/hello.txt`;
  assert.equal(await sh(`await get ${url}; get -H 'Host: beta.example' ${url}`), "Hello from beta.");

  // One client keeps its connection, and the other makes a new one for each request. Neither tries again.
  const before = pods();
  await sh(`echo 'function delay() return 100 end' > /run/pace.lua
    for kind in keep-alive close; do
      systemd-run -u load-$kind -p KillSignal=INT -p StandardOutput=file:/run/load-$kind \\
        wrk -t1 -c2 -d1h --timeout 2m -s /run/pace.lua -H "Connection: $kind" ${url}
    done`);
  kubectl("rollout", "restart", "deployment/vhostd");
  rolledOut();
  while (pods().some((pod) => before.includes(pod))) await delay(5000);
  const report = await sh("systemctl stop load-keep-alive load-close; cat /run/load-*");
  const counts = report.match(/\d+(?= requests in)/g).map(Number);
  assert.ok(counts.length === 2 && counts.every((count) => count > 100), report);
  assert.doesNotMatch(report, /Socket errors|Non-2xx/);
  console.log(
    `ok  Kubernetes: three replicas were replaced under load, and none of ${counts[0] + counts[1]} requests was lost`,
  );
}
