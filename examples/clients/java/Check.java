import dev.sayso.v1.CheckRequest;
import dev.sayso.v1.CheckResponse;
import dev.sayso.v1.DecisionServiceGrpc;
import dev.sayso.v1.Resource;
import dev.sayso.v1.Subject;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.StatusRuntimeException;
import java.util.concurrent.TimeUnit;

/** Asks sayso whether a user may edit a document: check ADDRESS USER */
public final class Check {
  static boolean mayEdit(ManagedChannel channel, String user, String document) {
    CheckRequest request =
        CheckRequest.newBuilder()
            .setSubject(Subject.newBuilder().setId(user))
            .setAction("edit")
            .setResource(Resource.newBuilder().setType("doc").setId(document))
            .build();
    try {
      // The first call also loads gRPC's classes, which can take a second.
      CheckResponse answer =
          DecisionServiceGrpc.newBlockingStub(channel).withDeadlineAfter(5, TimeUnit.SECONDS).check(request);
      // This program carries out no obligations, so it must not act on an answer that has any.
      return answer.getAllowed() && answer.getObligationsCount() == 0;
    } catch (StatusRuntimeException error) {
      System.err.println("no answer (" + error.getStatus().getCode() + "), which counts as a denial");
      return false;
    }
  }

  public static void main(String[] arguments) {
    ManagedChannel channel = ManagedChannelBuilder.forTarget(arguments[0]).usePlaintext().build();
    boolean allowed = mayEdit(channel, arguments[1], "plan");
    System.out.println(allowed ? "allowed" : "denied");
    System.exit(allowed ? 0 : 1);
  }
}
