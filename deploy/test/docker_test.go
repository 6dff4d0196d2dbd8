package test

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
)

const (
	root       = "../.."
	natsModule = "github.com/nats-io/nats-server/v2"
	// patience bounds every wait. It is reached only when a test fails.
	patience = 3 * time.Minute
)

// unique keeps a test's Docker objects apart from all others.
func unique() string { return "fewpass-test-" + strings.ToLower(rand.Text()[:10]) }

// removeLater removes one object that the test made, when the test ends.
func removeLater(t *testing.T, args ...string) {
	t.Cleanup(func() {
		if _, err := try("docker", args...); err != nil {
			t.Error(err)
		}
	})
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// A node stands in for a kubelet. It has images, and the claim named data.
type node struct {
	images      map[string]string // local tags, by the names in the manifests
	probe, data string
}

func newNode(t *testing.T) *node {
	if _, err := try("docker", "version"); err != nil {
		t.Skip("no Docker daemon answers, so the containers are not tested")
	}
	// The go command notes what a test opens, and so reuses no result from before a change.
	for _, dir := range []string{"cmd", "internal", "pkg", "deploy"} {
		must(t, filepath.WalkDir(filepath.Join(root, dir), func(_ string, _ fs.DirEntry, err error) error { return err }))
	}
	t.Setenv("CGO_ENABLED", "0")
	t.Setenv("GOOS", "linux")
	n := &node{images: map[string]string{}, probe: filepath.Join(t.TempDir(), "probe"), data: t.TempDir()}
	run(t, "go", "build", "-buildvcs=false", "-o", n.probe, "./probe")
	must(t, os.Chmod(n.probe, 0o755))

	product := t.TempDir()
	run(t, "sh", "../stage.sh", product)
	n.images["fewpass:dev"] = build(t, product, "--file", "../prebuilt.Dockerfile")

	// The manifests must name the release of NATS that is tested here.
	nats := t.TempDir()
	run(t, "go", "build", "-C", root, "-ldflags", "-s -w", "-o", filepath.Join(nats, "nats-server"), natsModule)
	write(t, filepath.Join(nats, "Dockerfile"), []byte("FROM scratch\nCOPY nats-server /\nENTRYPOINT [\"/nats-server\"]\n"))
	must(t, os.Chmod(filepath.Join(nats, "nats-server"), 0o755))
	n.images["nats:"+strings.TrimPrefix(run(t, "go", "list", "-C", root, "-m", "-f", "{{.Version}}", natsModule), "v")] = build(t, nats)
	return n
}

func build(t *testing.T, context string, flags ...string) string {
	tag := unique()
	run(t, "docker", append([]string{"build", "--quiet", "--force-rm", "--tag", tag, context}, flags...)...)
	removeLater(t, "image", "rm", tag)
	return tag
}

// A cluster is one overlay's pods, as containers on a network with no way out.
type cluster struct {
	*node
	t         *testing.T
	manifests manifests
	network   string
	pods      map[string]corev1.Pod
}

// apply starts every pod, with these variables added to those of the manifests.
func (n *node) apply(t *testing.T, overlay string, env ...string) *cluster {
	c := &cluster{node: n, t: t, manifests: render(t, overlay), network: unique(), pods: map[string]corev1.Pod{}}
	run(t, "docker", "network", "create", "--internal", c.network)
	removeLater(t, "network", "rm", c.network)
	for _, pod := range c.manifests.pods() {
		c.pods[pod.Name] = pod
		run(t, "docker", c.createArgs(pod, env)...)
		removeLater(t, "rm", "--force", "--volumes", c.container(pod.Name))
		t.Cleanup(func() {
			if t.Failed() {
				log := c.log(pod.Name)
				t.Logf("%s:\n%s", pod.Name, log[max(0, len(log)-4000):])
			}
		})
	}
	for name := range c.pods {
		c.docker("start", name)
	}
	return c
}

func (c *cluster) container(pod string) string { return c.network + "-" + pod }

// docker runs a command that takes a pod's container as its last argument.
func (c *cluster) docker(command, pod string) string {
	c.t.Helper()
	return run(c.t, "docker", append(strings.Fields(command), c.container(pod))...)
}

func (c *cluster) createArgs(pod corev1.Pod, env []string) []string {
	spec := pod.Spec.Containers[0]
	security := spec.SecurityContext
	args := []string{
		"create", "--pull", "never", "--name", c.container(pod.Name), "--hostname", pod.Name, "--network", c.network,
		"--dns", "127.0.0.1", // The name of a pod that is away must not be asked for outside.
		"--user", fmt.Sprint(*security.RunAsUser, ":", *security.RunAsGroup),
		"--cap-drop", string(security.Capabilities.Drop[0]),
		fmt.Sprint("--read-only=", *security.ReadOnlyRootFilesystem),
		fmt.Sprint("--security-opt=no-new-privileges:", !*security.AllowPrivilegeEscalation),
		fmt.Sprint("--memory=", spec.Resources.Limits.Memory().Value()),
		"--volume", c.probe + ":/probe:ro",
	}
	for _, host := range c.manifests.hosts(pod) {
		args = append(args, "--network-alias", host)
	}
	for _, variable := range append(c.environment(spec), env...) {
		args = append(args, "--env", variable)
	}
	for _, mount := range spec.VolumeMounts {
		args = append(args, "--volume", c.volume(pod, mount))
	}
	command := spec.Args
	if len(spec.Command) > 0 {
		args, command = append(args, "--entrypoint", spec.Command[0]), append(spec.Command[1:], spec.Args...)
	}
	image, ok := c.images[spec.Image]
	if !ok {
		c.t.Fatalf("%s runs %s, but the images are %v", pod.Name, spec.Image, c.images)
	}
	return append(append(args, image), command...)
}

// environment lists a container's variables. Of two with one name, the last holds.
func (c *cluster) environment(spec corev1.Container) (env []string) {
	for _, source := range spec.EnvFrom {
		for name, value := range c.manifests.content(c.t, source.ConfigMapRef.Name) {
			env = append(env, name+"="+string(value))
		}
	}
	for _, variable := range spec.Env {
		if from := variable.ValueFrom; from != nil {
			variable.Value = string(c.manifests.content(c.t, from.SecretKeyRef.Name)[from.SecretKeyRef.Key])
		}
		env = append(env, variable.Name+"="+variable.Value)
	}
	return env
}

func (c *cluster) volume(pod corev1.Pod, mount corev1.VolumeMount) string {
	for _, volume := range pod.Spec.Volumes {
		var object string
		switch claim := volume.PersistentVolumeClaim; {
		case volume.Name != mount.Name:
			continue
		case claim != nil && claim.ClaimName == "data":
			return c.data + ":" + mount.MountPath + ":ro"
		case volume.Secret != nil:
			object = volume.Secret.SecretName
		case volume.ConfigMap != nil:
			object = volume.ConfigMap.Name
		default: // A volume of its own outlasts restarts, and goes with the container.
			return mount.MountPath
		}
		dir := c.t.TempDir()
		for key, content := range c.manifests.content(c.t, object) {
			write(c.t, filepath.Join(dir, key), content)
		}
		return dir + ":" + mount.MountPath + ":ro"
	}
	c.t.Fatalf("%s has no volume %s", pod.Name, mount.Name)
	return ""
}

func (c *cluster) cutOff(pod string) { c.docker("network disconnect "+c.network, pod) }

func (c *cluster) heal(pod string) {
	c.docker("network connect --alias "+strings.Join(c.manifests.hosts(c.pods[pod]), " --alias ")+" "+c.network, pod)
}

func (c *cluster) log(pod string) string {
	out, err := exec.Command("docker", "logs", c.container(pod)).CombinedOutput()
	return cmp.Or(string(out), fmt.Sprint(err))
}

func (c *cluster) exec(pod string, args ...string) (string, error) {
	return try("docker", append([]string{"exec", c.container(pod)}, args...)...)
}

func probeArgs(pod corev1.Pod, probe *corev1.Probe) []string {
	if get := probe.HTTPGet; get != nil {
		return []string{fmt.Sprint(port(pod, get.Port.StrVal)), get.Path}
	}
	return []string{fmt.Sprint(port(pod, probe.TCPSocket.Port.StrVal))}
}

func (c *cluster) passes(pod string, probe *corev1.Probe) bool {
	c.t.Helper()
	_, err := c.exec(pod, append([]string{"/probe"}, probeArgs(c.pods[pod], probe)...)...)
	if err != nil && c.docker("inspect --format {{.State.Running}}", pod) != "true" {
		c.t.Fatalf("%s has exited", pod)
	}
	return err == nil
}

// awaitReady waits for a pod's readiness, and checks that it is alive either way.
func (c *cluster) awaitReady(pod string, want bool) {
	c.t.Helper()
	spec := c.pods[pod].Spec.Containers[0]
	await(c.t, fmt.Sprint("the readiness of ", pod, " to be ", want), func() bool { return c.passes(pod, spec.ReadinessProbe) == want })
	if !c.passes(pod, spec.LivenessProbe) {
		c.t.Errorf("%s is not alive", pod)
	}
}

// metric returns the value of a series, or -1 if there is none.
func (c *cluster) metric(pod, series string) float64 {
	c.t.Helper()
	text, err := c.exec(pod, "/probe", fmt.Sprint(port(c.pods[pod], "http")), "/metrics", c.manifests.secret("metrics-token"))
	must(c.t, err)
	value := -1.0
	if _, rest, found := strings.Cut(text, "\n"+series+" "); found {
		_, err = fmt.Sscan(rest, &value)
		must(c.t, err)
	}
	return value
}
