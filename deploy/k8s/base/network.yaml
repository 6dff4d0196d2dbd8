# Nothing comes in unless another policy allows it, except scrapes from the
# namespaces that are labelled for them. A kubelet's probes always pass.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: metrics-only
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/part-of: fewpass}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {fewpass/metrics: reader}
      ports:
        - port: 8080
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: nats
spec:
  podSelector:
    matchLabels: {fewpass/nats: server}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {fewpass/nats: client}
      ports:
        - port: 4222
---
apiVersion: v1
kind: Service
metadata:
  name: nats
spec:
  selector: {fewpass/nats: server}
  ports:
    - {name: nats, port: 4222, targetPort: nats}
