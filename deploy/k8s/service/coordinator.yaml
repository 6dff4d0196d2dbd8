apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: coordinator
spec:
  replicas: 3 # As many as --peers names.
  serviceName: coordinator
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: coordinator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: coordinator, fewpass/nats: client}
    spec:
      securityContext: {fsGroup: 65532, fsGroupChangePolicy: OnRootMismatch}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {app.kubernetes.io/name: coordinator}
      containers:
        - name: coordinator
          image: fewpass
          command: # --id defaults to the pod's name.
            - coordinator
            - serve
            - --data-dir=/state
            - --peers=coordinator-0=coordinator-0.coordinator:7400
            - --peers=coordinator-1=coordinator-1.coordinator:7400
            - --peers=coordinator-2=coordinator-2.coordinator:7400
            - --raft-cert=/secrets/raft/raft.crt
            - --raft-key=/secrets/raft/raft.key
            - --raft-ca=/secrets/raft/raft-ca.crt
          envFrom:
            - configMapRef: {name: settings}
          ports:
            - {name: raft, containerPort: 7400}
            - {name: http, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          volumeMounts:
            - {name: state, mountPath: /state}
            - {name: client, mountPath: /secrets/client, readOnly: true}
            - {name: raft, mountPath: /secrets/raft, readOnly: true}
      volumes:
        - name: client
          secret: {secretName: client}
        - name: raft
          secret: {secretName: raft}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: coordinator
spec:
  clusterIP: None
  publishNotReadyAddresses: true # A replica needs its peers to become ready.
  selector: {app.kubernetes.io/name: coordinator}
  ports:
    - {name: raft, port: 7400, targetPort: raft}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: coordinator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: coordinator}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: raft
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: coordinator}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: coordinator}
      ports:
        - port: 7400
