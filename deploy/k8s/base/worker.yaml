apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 3
  selector:
    matchLabels: {app.kubernetes.io/name: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: worker, fewpass/nats: client}
    spec:
      terminationGracePeriodSeconds: 30 # A worker drains for up to 20 s.
      containers:
        - name: worker
          image: fewpass
          command: [worker, --data-root, /data]
          envFrom:
            - configMapRef: {name: settings}
          ports:
            - {name: http, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          # Past 80% of the memory limit, shards go to the scratch volume.
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {memory: 4Gi}
          volumeMounts:
            - {name: data, mountPath: /data, readOnly: true}
            - {name: scratch, mountPath: /var/tmp}
            - {name: client, mountPath: /secrets/client, readOnly: true}
      volumes:
        - name: data # Yours to provide, for many nodes at once.
          persistentVolumeClaim: {claimName: data, readOnly: true}
        - name: scratch
          emptyDir: {}
        - name: client
          secret: {secretName: client}
