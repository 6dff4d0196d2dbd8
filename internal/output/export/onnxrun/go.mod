module github.com/fewpass/fewpass/internal/output/export/onnxrun

go 1.26.8

require github.com/yalue/onnxruntime_go v1.38.0
