import ij.IJ;
import ij.ImagePlus;
import ij.gui.ProfilePlot;
import ij.gui.Roi;
import ij.io.Opener;
import ij.measure.Calibration;
import ij.plugin.frame.RoiManager;
import ij.process.ImageProcessor;
import java.awt.Point;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Opens each NAME.tif in a folder, with NAME.zip if it is there, and tells of it in NAME.json. */
public class Report {
    public static void main(String[] arguments) throws Exception {
        IJ.redirectErrorMessages(true); // A dialog would wait for a click.
        try {
            for (File file : new File(arguments[0]).listFiles((d, name) -> name.endsWith(".tif"))) {
                String stem = file.getPath().replaceFirst("\\.tif$", "");
                IJ.redirectErrorMessages(true);
                ImagePlus image = new Opener().openImage(file.getPath());
                Files.writeString(Path.of(stem + ".json"), image == null ? "null" : of(image, stem));
            }
        } catch (Throwable error) {
            error.printStackTrace();
            System.exit(1);
        }
        System.exit(0);
    }

    static String of(ImagePlus image, String stem) {
        Calibration c = image.getCalibration();
        List<String> planes = new ArrayList<>();
        for (int n = 1; n <= image.getStackSize(); n++) {
            ImageProcessor plane = image.getStack().getProcessor(n);
            double[] values = new double[plane.getPixelCount()];
            boolean isColor = image.getBitDepth() == 24;
            Arrays.setAll(values, i -> isColor ? plane.get(i) & 0xffffff : c.getCValue(plane.getf(i)));
            planes.add(Arrays.toString(values));
        }
        return "{\"shape\": " + List.of(image.getNFrames(), image.getNSlices(),
                image.getNChannels(), image.getHeight(), image.getWidth())
            + ", \"steps\": " + List.of(c.frameInterval, c.pixelDepth, c.pixelHeight, c.pixelWidth)
            + ", \"origin\": " + List.of(c.getZ(0), c.getY(0), c.getX(0))
            + ", \"units\": [\"" + c.getTimeUnit() + "\", \"" + c.getZUnit() + "\", \"" + c.getUnit()
            + "\"], \"label\": \"" + image.getStack().getShortSliceLabel(image.getStackSize())
            + "\", \"pixels\": " + planes + ", \"rois\": " + rois(image, stem + ".zip") + "}";
    }

    /** What a user gets by clicking on each row of the ROI Manager. */
    static List<String> rois(ImagePlus image, String path) {
        List<String> found = new ArrayList<>();
        if (!new File(path).exists()) return found;
        image.show();
        RoiManager manager = new RoiManager(false);
        manager.runCommand("Open", path);
        for (int row = 0; row < manager.getCount(); row++) {
            image.setSlice(1);
            manager.select(image, row);
            Roi roi = image.getRoi();
            List<Integer> pixels = new ArrayList<>();
            for (Point point : roi.getContainedPoints()) pixels.add(point.y * image.getWidth() + point.x);
            double[] profile = roi.isLine() ? new ProfilePlot(image).getProfile() : new double[0];
            found.add("{\"name\": \"" + roi.getName() + "\", \"plane\": " + (image.getCurrentSlice() - 1)
                + ", \"pixels\": " + pixels + ", \"length\": " + roi.getLength()
                + ", \"profile\": " + Arrays.toString(profile) + "}");
        }
        image.close();
        return found;
    }
}
