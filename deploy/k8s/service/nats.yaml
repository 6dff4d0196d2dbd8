# One server is enough: it holds no state, and jobs outwait its restart.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: nats
spec:
  replicas: 1
  strategy: {type: Recreate} # Two servers would not pass on each other's messages.
  selector:
    matchLabels: {app.kubernetes.io/name: nats}
  template:
    metadata:
      labels: {app.kubernetes.io/name: nats, fewpass/nats: server}
    spec:
      tolerations: # Leave a dead node after 30 s, not the default 5 minutes.
        - {key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 30}
        - {key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 30}
      containers:
        - name: nats
          image: nats:2.15.3
          args: [--config, /config/nats.conf]
          env:
            - name: TOKEN
              valueFrom:
                secretKeyRef: {name: client, key: token}
          ports:
            - {name: nats, containerPort: 4222}
          # The server logs each of these as a failed TLS handshake.
          readinessProbe:
            tcpSocket: {port: nats}
          livenessProbe:
            tcpSocket: {port: nats}
            periodSeconds: 30
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
          volumeMounts:
            - {name: config, mountPath: /config, readOnly: true}
            - {name: nats, mountPath: /secrets/nats, readOnly: true}
      volumes:
        - name: config
          configMap: {name: nats}
        - name: nats
          secret: {secretName: nats}
