
/* The functions of FMI 2.0 for co-simulation, for a model that has no state.
 * Value references count the inputs and then the outputs. The types are written out, so no header is needed.
 */
#include <stdlib.h>
#include <string.h>

#if defined(_WIN32)
#define EXPORTED __declspec(dllexport)
#elif defined(__GNUC__)
#define EXPORTED __attribute__((visibility("default")))
#else
#define EXPORTED
#endif

/* A tool that links several units from their sources gives each a prefix. */
#ifdef FMI2_FUNCTION_PREFIX
#define JOINED(a, b) a##b
#define PREFIXED(prefix, name) JOINED(prefix, name)
#define FUNCTION(type, name) EXPORTED type PREFIXED(FMI2_FUNCTION_PREFIX, name)
#else
#define FUNCTION(type, name) EXPORTED type name
#endif

typedef enum { STATUS_OK, STATUS_WARNING, STATUS_DISCARD, STATUS_ERROR } Status;
typedef const unsigned int *References;
enum { CO_SIMULATION = 1 };

typedef struct {
    void (*logger)(void *environment, const char *instance, Status status, const char *category, const char *text, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void (*step_finished)(void *, Status);
    void *environment;
} Callbacks;

typedef struct {
    double values[MODEL_INPUTS + MODEL_OUTPUTS];
    int is_current, has_warned;
    Callbacks callbacks;
    char name[256];
} Instance;

static void restart(Instance *instance) {
    static const double start[] = MODEL_START;
    memcpy(instance->values, start, sizeof start);
    instance->is_current = instance->has_warned = 0;
}

static void say(Instance *instance, Status status, const char *text) {
    const char *category = status == STATUS_ERROR ? "logStatusError" : "logStatusWarning";
    if (instance->callbacks.logger)
        instance->callbacks.logger(instance->callbacks.environment, instance->name, status, category, text);
}

static Status refuse(Instance *instance, const char *reason) {
    say(instance, STATUS_ERROR, reason);
    return STATUS_ERROR;
}

static Status update(Instance *instance) {
    if (instance->is_current) return STATUS_OK;
    const int is_outside = MODEL_EVALUATE(instance->values, instance->values + MODEL_INPUTS);
    if (isnan(instance->values[MODEL_INPUTS])) return refuse(instance, "An input has a value that it cannot take.");
    if (is_outside && !instance->has_warned) {
        say(instance, STATUS_WARNING, "The inputs are outside the bounds or the region, where the model extrapolates.");
        instance->has_warned = 1;
    }
    instance->is_current = 1;
    return STATUS_OK;
}

FUNCTION(const char *, fmi2GetTypesPlatform)(void) { return "default"; }
FUNCTION(const char *, fmi2GetVersion)(void) { return "2.0"; }

FUNCTION(void *, fmi2Instantiate)(const char *name, int kind, const char *guid, const char *resources,
                                  const Callbacks *callbacks, int is_visible, int is_logging) {
    if (kind != CO_SIMULATION || !guid || strcmp(guid, MODEL_GUID)) return NULL;
    Instance *instance = calloc(1, sizeof(Instance));
    if (!instance) return NULL;
    if (callbacks) instance->callbacks = *callbacks;
    if (name) strncpy(instance->name, name, sizeof instance->name - 1);
    restart(instance);
    return instance;
}

FUNCTION(void, fmi2FreeInstance)(void *instance) { free(instance); }

FUNCTION(Status, fmi2Reset)(void *instance) {
    restart(instance);
    return STATUS_OK;
}

FUNCTION(Status, fmi2GetReal)(void *component, References references, size_t count, double *values) {
    Instance *instance = component;
    for (size_t k = 0; k < count; k++) {
        if (references[k] >= MODEL_INPUTS + MODEL_OUTPUTS) return refuse(instance, "There is no such variable.");
        if (references[k] >= MODEL_INPUTS && update(instance) != STATUS_OK) return STATUS_ERROR;
        values[k] = instance->values[references[k]];
    }
    return STATUS_OK;
}

FUNCTION(Status, fmi2SetReal)(void *component, References references, size_t count, const double *values) {
    Instance *instance = component;
    for (size_t k = 0; k < count; k++) {
        if (references[k] >= MODEL_INPUTS) return refuse(instance, "Only an input can be set.");
        if (instance->values[references[k]] != values[k]) instance->is_current = 0;
        instance->values[references[k]] = values[k];
    }
    return STATUS_OK;
}

/* An enumeration's items count from 1, and the model's categories from 0. */
FUNCTION(Status, fmi2GetInteger)(void *component, References references, size_t count, int *values) {
    Instance *instance = component;
    for (size_t k = 0; k < count; k++) {
        if (references[k] >= MODEL_INPUTS) return refuse(instance, "There is no such variable.");
        values[k] = (int)instance->values[references[k]] + 1;
    }
    return STATUS_OK;
}

FUNCTION(Status, fmi2SetInteger)(void *instance, References references, size_t count, const int *values) {
    for (size_t k = 0; k < count; k++) {
        const double place = values[k] - 1.0;
        if (references[k] >= MODEL_INPUTS) return refuse(instance, "Only an input can be set.");
        ((Instance *)instance)->values[references[k]] = place;
        ((Instance *)instance)->is_current = 0;
    }
    return STATUS_OK;
}

#define NOTHING_TO_DO { return STATUS_OK; }
FUNCTION(Status, fmi2SetDebugLogging)(void *c, int is_on, size_t count, const char *const *categories) NOTHING_TO_DO
FUNCTION(Status, fmi2SetupExperiment)(void *c, int has_tolerance, double tolerance, double start, int has_stop,
                                      double stop) NOTHING_TO_DO
FUNCTION(Status, fmi2EnterInitializationMode)(void *c) NOTHING_TO_DO
FUNCTION(Status, fmi2ExitInitializationMode)(void *c) NOTHING_TO_DO
FUNCTION(Status, fmi2DoStep)(void *c, double time, double step, int is_final) NOTHING_TO_DO
FUNCTION(Status, fmi2Terminate)(void *c) NOTHING_TO_DO

#define NO_SUCH_VARIABLES { return count ? refuse(c, "There is no such variable.") : STATUS_OK; }
FUNCTION(Status, fmi2GetBoolean)(void *c, References r, size_t count, int *values) NO_SUCH_VARIABLES
FUNCTION(Status, fmi2SetBoolean)(void *c, References r, size_t count, const int *values) NO_SUCH_VARIABLES
FUNCTION(Status, fmi2GetString)(void *c, References r, size_t count, const char **values) NO_SUCH_VARIABLES
FUNCTION(Status, fmi2SetString)(void *c, References r, size_t count, const char *const *values) NO_SUCH_VARIABLES

#define NOT_SUPPORTED { return refuse(c, "The unit does not support this function."); }
FUNCTION(Status, fmi2GetFMUstate)(void *c, void **state) NOT_SUPPORTED
FUNCTION(Status, fmi2SetFMUstate)(void *c, void *state) NOT_SUPPORTED
FUNCTION(Status, fmi2FreeFMUstate)(void *c, void **state) NOT_SUPPORTED
FUNCTION(Status, fmi2SerializedFMUstateSize)(void *c, void *state, size_t *size) NOT_SUPPORTED
FUNCTION(Status, fmi2SerializeFMUstate)(void *c, void *state, char *bytes, size_t size) NOT_SUPPORTED
FUNCTION(Status, fmi2DeSerializeFMUstate)(void *c, const char *bytes, size_t size, void **state) NOT_SUPPORTED
FUNCTION(Status, fmi2GetDirectionalDerivative)(void *c, References unknowns, size_t unknown_count, References knowns,
                                               size_t known_count, const double *seeds, double *values) NOT_SUPPORTED
FUNCTION(Status, fmi2SetRealInputDerivatives)(void *c, References r, size_t count, const int *orders,
                                              const double *values) NOT_SUPPORTED
FUNCTION(Status, fmi2GetRealOutputDerivatives)(void *c, References r, size_t count, const int *orders,
                                               double *values) NOT_SUPPORTED
FUNCTION(Status, fmi2CancelStep)(void *c) NOT_SUPPORTED

#define NO_STATUS { return STATUS_DISCARD; }
FUNCTION(Status, fmi2GetStatus)(void *c, int kind, Status *value) NO_STATUS
FUNCTION(Status, fmi2GetRealStatus)(void *c, int kind, double *value) NO_STATUS
FUNCTION(Status, fmi2GetIntegerStatus)(void *c, int kind, int *value) NO_STATUS
FUNCTION(Status, fmi2GetBooleanStatus)(void *c, int kind, int *value) NO_STATUS
FUNCTION(Status, fmi2GetStringStatus)(void *c, int kind, const char **value) NO_STATUS
