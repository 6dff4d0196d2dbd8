package test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

func TestDecodingIsStrict(t *testing.T) {
	_, err := decode([]byte("apiVersion: apps/v1\nkind: Deployment\nspec: {replica: 3}"))
	if err == nil || !strings.Contains(err.Error(), `unknown field "spec.replica"`) {
		t.Errorf("a misspelt field gives %v", err)
	}
}

// Only the prebuilt image is run in tests, so it must stand for the other.
func TestBothDockerfilesEndAlike(t *testing.T) {
	_, built, _ := strings.Cut(string(read(t, root+"/Dockerfile")), "FROM scratch")
	_, prebuilt, found := strings.Cut(string(read(t, "../prebuilt.Dockerfile")), "FROM scratch")
	if !found || strings.NewReplacer(" --from=build", "", "/image/", "").Replace(built) != prebuilt {
		t.Errorf("the last stages differ:%s\nand:%s", built, prebuilt)
	}
}

func TestManifests(t *testing.T) {
	for overlay, want := range map[string]struct{ hosts, traffic []string }{
		"job": {[]string{"train: nats"}, []string{"worker > train:4222"}},
		"service": {
			[]string{
				"nats-0: nats",
				"coordinator-0: coordinator-0.coordinator", "coordinator-1: coordinator-1.coordinator", "coordinator-2: coordinator-2.coordinator",
			},
			[]string{"coordinator > coordinator:7400", "coordinator > nats:4222", "worker > nats:4222"},
		},
	} {
		t.Run(overlay, func(t *testing.T) {
			m := render(t, overlay)
			var hosts []string
			for _, pod := range m.pods() {
				checkPod(t, m, pod)
				for _, host := range m.hosts(pod) {
					hosts = append(hosts, pod.Name+": "+host)
				}
			}
			if !slices.Equal(hosts, want.hosts) {
				t.Errorf("the hosts are %q, want %q", hosts, want.hosts)
			}
			if got := traffic(t, m); !slices.Equal(got, want.traffic) {
				t.Errorf("the policies allow %q, want %q", got, want.traffic)
			}
			checkSelectors(t, m)
		})
	}
}

func checkPod(t *testing.T, m manifests, pod corev1.Pod) {
	c := pod.Spec.Containers[0]
	s := c.SecurityContext
	if s == nil || !*s.RunAsNonRoot || !*s.ReadOnlyRootFilesystem || *s.AllowPrivilegeEscalation || *pod.Spec.AutomountServiceAccountToken {
		t.Errorf("%s is not hardened: %v", pod.Name, s)
	}
	if c.Resources.Requests.Cpu().IsZero() || c.Resources.Limits.Memory().IsZero() {
		t.Errorf("%s has the resources %v", pod.Name, c.Resources)
	}
	for _, probe := range []*corev1.Probe{c.ReadinessProbe, c.LivenessProbe} {
		if probe == nil || probeArgs(pod, probe)[0] == "0" {
			t.Errorf("%s has the probe %v", pod.Name, probe)
		}
	}
	for _, volume := range pod.Spec.Volumes {
		if volume.Secret == nil {
			continue
		}
		for key := range m.content(t, volume.Secret.SecretName) {
			if strings.HasPrefix(pod.Name, "worker") && strings.HasSuffix(key, ".key") {
				t.Errorf("%s can read %s", pod.Name, key)
			}
		}
	}
}

func selects(t *testing.T, selector *metav1.LabelSelector, pod corev1.Pod) bool {
	s, err := metav1.LabelSelectorAsSelector(selector)
	must(t, err)
	return s.Matches(labels.Set(pod.Labels))
}

// traffic lists what the network policies let through within the namespace, to
// the ports that pods declare. A stranger is a pod without labels.
func traffic(t *testing.T, m manifests) (allowed []string) {
	const name = "app.kubernetes.io/name"
	for _, to := range m.pods() {
		isolated := false
		for _, policy := range all[*networkingv1.NetworkPolicy](m) {
			if !selects(t, &policy.Spec.PodSelector, to) {
				continue
			}
			isolated = true
			for _, rule := range policy.Spec.Ingress {
				if len(rule.From) == 0 || len(rule.Ports) == 0 {
					t.Errorf("%s allows every source or port", policy.Name)
				}
				for _, from := range append(m.pods(), corev1.Pod{}) {
					if slices.ContainsFunc(rule.From, func(peer networkingv1.NetworkPolicyPeer) bool { return selects(t, peer.PodSelector, from) }) {
						for _, p := range rule.Ports {
							allowed = append(allowed, fmt.Sprintf("%s > %s:%s", from.Labels[name], to.Labels[name], p.Port))
						}
					}
				}
			}
		}
		if !isolated {
			t.Errorf("no policy covers %s", to.Name)
		}
	}
	slices.Sort(allowed)
	return slices.Compact(allowed)
}

func checkSelectors(t *testing.T, m manifests) {
	expect := func(what string, selector *metav1.LabelSelector, want int32) {
		if got := len(slices.DeleteFunc(m.pods(), func(pod corev1.Pod) bool { return !selects(t, selector, pod) })); got != int(want) {
			t.Errorf("%s selects %d pods, want %d", what, got, want)
		}
	}
	for _, deployment := range all[*appsv1.Deployment](m) {
		expect(deployment.Name, deployment.Spec.Selector, *deployment.Spec.Replicas)
	}
	for _, set := range all[*appsv1.StatefulSet](m) {
		expect(set.Name, set.Spec.Selector, 3)
		expect("the disruption budget", all[*policyv1.PodDisruptionBudget](m)[0].Spec.Selector, 3)
	}
	for _, service := range all[*corev1.Service](m) {
		for _, pod := range m.pods() {
			// Containers have no proxy to map ports, so the test on them needs the same numbers.
			if p := service.Spec.Ports[0]; selects(t, &metav1.LabelSelector{MatchLabels: service.Spec.Selector}, pod) && port(pod, p.TargetPort.StrVal) != p.Port {
				t.Errorf("%s does not serve port %d of %s", pod.Name, p.Port, service.Name)
			}
		}
	}
}
