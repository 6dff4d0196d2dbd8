package test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// try returns a command's standard output. Its error holds the rest.
func try(name string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	command := exec.Command(name, args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); err != nil {
		return "", fmt.Errorf("%s %q: %w\n%s%s", name, args, err, &stdout, &stderr)
	}
	return strings.TrimSpace(stdout.String()), nil
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := try(name, args...)
	must(t, err)
	return out
}

// write makes a file that the containers' user can read.
func write(t *testing.T, path string, content []byte) {
	t.Helper()
	dir := filepath.Dir(path)
	must(t, errors.Join(os.MkdirAll(dir, 0o755), os.Chmod(dir, 0o755), os.WriteFile(path, content, 0o644), os.Chmod(path, 0o644)))
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return content
}

// manifests are the objects of one overlay.
type manifests []runtime.Object

// render does what the manual says, in a copy that leaves out the user's own secrets.
func render(t *testing.T, overlay string) (m manifests) {
	t.Helper()
	dir := t.TempDir()
	must(t, fs.WalkDir(os.DirFS(".."), "k8s", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "secrets":
			return fs.SkipDir
		case !entry.IsDir():
			write(t, filepath.Join(dir, path), read(t, filepath.Join("..", path)))
		}
		return nil
	}))
	write(t, filepath.Join(dir, "secrets.sh"), read(t, "../secrets.sh"))
	run(t, "sh", filepath.Join(dir, "secrets.sh"))
	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), filepath.Join(dir, "k8s", overlay))
	must(t, err)
	for _, resource := range resources.Resources() {
		text, err := resource.AsYAML()
		must(t, err)
		object, err := decode(text)
		if err != nil {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		m = append(m, object)
	}
	return m
}

// decode refuses unknown kinds, and unknown or repeated fields.
func decode(text []byte) (runtime.Object, error) {
	scheme := runtime.NewScheme()
	groups := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, batchv1.AddToScheme, policyv1.AddToScheme, networkingv1.AddToScheme)
	if err := groups.AddToScheme(scheme); err != nil {
		return nil, err
	}
	object, _, err := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer().Decode(text, nil, nil)
	return object, err
}

func all[T any](m manifests) (objects []T) {
	for _, object := range m {
		if typed, ok := object.(T); ok {
			objects = append(objects, typed)
		}
	}
	return objects
}

// content returns the data of the ConfigMap or Secret with this name, which is
// unique because it ends in a hash.
func (m manifests) content(t *testing.T, name string) map[string][]byte {
	t.Helper()
	for _, secret := range all[*corev1.Secret](m) {
		if secret.Name == name {
			return secret.Data
		}
	}
	for _, config := range all[*corev1.ConfigMap](m) {
		if config.Name == name {
			data := map[string][]byte{}
			for key, value := range config.Data {
				data[key] = []byte(value)
			}
			return data
		}
	}
	t.Fatalf("no ConfigMap or Secret is named %s", name)
	return nil
}

func (m manifests) secret(key string) string {
	for _, secret := range all[*corev1.Secret](m) {
		if value, ok := secret.Data[key]; ok {
			return string(value)
		}
	}
	return ""
}

// pods returns the pods that the controllers would make. Replicas are numbered.
func (m manifests) pods() (pods []corev1.Pod) {
	add := func(name string, template corev1.PodTemplateSpec) *corev1.Pod {
		pods = append(pods, corev1.Pod{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: template.Labels}, Spec: *template.Spec.DeepCopy()})
		return &pods[len(pods)-1]
	}
	for _, job := range all[*batchv1.Job](m) {
		add(job.Name, job.Spec.Template)
	}
	for _, deployment := range all[*appsv1.Deployment](m) {
		for k := range *deployment.Spec.Replicas {
			add(fmt.Sprint(deployment.Name, "-", k), deployment.Spec.Template)
		}
	}
	for _, set := range all[*appsv1.StatefulSet](m) {
		for k := range *set.Spec.Replicas {
			pod := add(fmt.Sprint(set.Name, "-", k), set.Spec.Template)
			pod.Spec.Subdomain = set.Spec.ServiceName
			for _, claim := range set.Spec.VolumeClaimTemplates {
				pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: claim.Name, VolumeSource: corev1.VolumeSource{
					PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim.Name + "-" + pod.Name},
				}})
			}
		}
	}
	return pods
}

// hosts returns the names under which the Services make a pod known.
func (m manifests) hosts(pod corev1.Pod) (names []string) {
	for _, service := range all[*corev1.Service](m) {
		switch {
		case !labels.SelectorFromSet(service.Spec.Selector).Matches(labels.Set(pod.Labels)):
		case service.Spec.ClusterIP != corev1.ClusterIPNone:
			names = append(names, service.Name)
		case service.Name == pod.Spec.Subdomain:
			names = append(names, pod.Name+"."+service.Name)
		}
	}
	return names
}

// port returns the number of a pod's named port, or 0.
func port(pod corev1.Pod, name string) int32 {
	for _, p := range pod.Spec.Containers[0].Ports {
		if p.Name == name {
			return p.ContainerPort
		}
	}
	return 0
}
